"""Quick versions of the papers' experiments."""

import pytest
from command import cycloeq, refusal, succeed
from gnuradio.cycloeq.reproduce import PAPERS, lin_wu, paper, report
from gnuradio.cycloeq.reproduce.experiment import Row, run_experiment

EXPERIMENTS = {f"{name}-{e.__name__}": e for name in PAPERS for e in paper(name).EXPERIMENTS}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_figures_hold(name):
    result = run_experiment(EXPERIMENTS[name], quick=True)
    assert result.rows and all(row.holds for row in result.rows), "\n".join(report.table(result))


@pytest.mark.parametrize(
    "rule, holds", [("at most", (1, 1, 0)), ("at least", (0, 1, 1)), ("within", (0, 1, 0))]
)
def test_a_row_s_rule(rule, holds):
    assert tuple(Row("", 0, ours, 0.5, rule=rule).holds for ours in (-1, 0.4, 1)) == holds
    assert not Row("", 0, float("nan"), 0.5, rule=rule).holds


def test_the_command_prints_a_table_and_draws(tmp_path):
    outcome = succeed("reproduce", "Luo", "--quick", "--figures", tmp_path)
    assert "-26.30" in outcome.out and "MISS" not in outcome.out
    assert (tmp_path / "tugnait-luo.png").read_bytes().startswith(b"\x89PNG")


def test_a_miss_sets_the_exit_status(tmp_path, monkeypatch):
    monkeypatch.setattr(lin_wu, "EXPERIMENTS", [lin_wu.large_samples])
    monkeypatch.setitem(lin_wu._LARGE_SAMPLES, 10_000, -60)
    outcome = cycloeq("reproduce", "lin-wu", "--quick", "--figures", tmp_path)
    assert outcome.status == 1 and outcome.out.count("MISS") == 1


def test_an_unknown_paper_is_refused(tmp_path):
    assert "lin-wu" in refusal("reproduce", "shannon", "--figures", tmp_path)
