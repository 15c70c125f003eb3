"""Both hybrids, laid out as Table II of Majidi and Zare."""

from pathlib import Path

import pandas as pd

import flownet as fn

rows, results = {}, {}
for name, response in (("fixed", "no response"), ("response", "with response")):
    results[name] = fn.load(Path(__file__).with_name(f"two-hub-types-{name}.yaml")).run()
    found = results[name].summary["analysis"]
    robust, opportune = (found[end]["front"][found[end]["compromise"]] for end in ("robust", "opportune"))
    rows["deterministic", response] = found["base_cost"], found["base_deviation"], None, None
    rows["most alpha", response] = robust["average"], robust["deviation"], 100 * found["robustness"], None
    rows["least beta", response] = opportune["average"], opportune["deviation"], None, 100 * found["opportunity"]

table = pd.DataFrame(rows, index=["cost", "deviation", "alpha %", "beta %"], dtype=float).T
table = table.loc[["deterministic", "most alpha", "least beta"]]
print(table.round(2).to_string(na_rep=""))
