"""The feeder: pandapower in, AC power flow, and the network's formulations."""
