import pytest
from hubs import study


@pytest.fixture(params=["highs", "scip"])
def run(request):
    """Solves a one-hub study on each solver, and insists on the status."""

    def solve(devices, flows=None, status="optimal", **fields):
        result = study(devices, flows, **fields).run(solver=request.param, gap=1e-6, time_limit=20)
        assert result.status == status, (result.warnings, result.diagnosis)
        return result

    return solve


@pytest.fixture(params=[0.25, 1, 2], ids=["15min", "1h", "2h"])
def hours(request):
    return request.param
