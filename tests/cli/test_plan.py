import pytest

LAWS = "--strength 'exponential(lam=0.0001)' --stress 'exponential(lam=1)' --replicates 100 --seed 1"


def test_how_many_must_survive(cli):
    assert cli("plan --reliability 95% --allowed-failures 0").text.startswith("Test 59 specimens")
    assert "--family weibull --fixed" in cli("plan --failures 0 --load 300 --overload 1.2").text
    line = (
        "plan --reliability 0.95 --allowed-failures 0 --overload 1.2 --family weibull --fixed shape=8 --json"
    )
    assert cli(line).json["n"] == 14


def test_service_loads_and_hybrid_censoring_reach_the_plan(cli):
    line = f"plan {LAWS} --loads 2 --failures 8 --time 9000 --stop last --method logit --sizes 30 --json"
    found = cli(line).json
    # The worst of two unit exponentials is the sum of one of rate 1 and one of rate 2.
    assert found["true_reliability"] == pytest.approx(2 / (1.0001 * 2.0001), abs=1e-12)
    assert "failure 8 or at 9000, whichever came last" in found["statement"]
    assert any("--stress-n" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{LAWS} --failures 8 --time 9000", "--stop first"),
        (f"{LAWS} --batch-size 5", "--batch-share"),
        (f"{LAWS} --overload 2", "--allowed-failures 0"),
        ("--allowed-failures 0 --load '60 ksi'", "plain number"),
        ("--allowed-failures 0 --plot x.png", "no curve"),
        ("--allowed-failures 0 --sizes 5", "--sizes has no part"),
    ],
)
def test_refusals_name_the_options(cli, options, message):
    assert message in cli(f"plan {options}").refusal
