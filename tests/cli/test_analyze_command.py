import json

import pandas as pd

BACKWARD = "analyze", "seirs-saturated", "--set", "b=50", "--sweep", "beta=0.1:0.4"


def test_the_summary_has_r0_the_equilibria_and_exactly_three_points(cli):
    summary = json.loads(cli(*BACKWARD, "--samples", 0, "--json").stdout)
    assert round(summary["R0"], 6) == 1.323378
    assert summary["R0_formula"].startswith("alpha*beta*lambda/")
    assert [(e["state"]["I"] > 0, e["stable"]) for e in summary["equilibria"]] == [(0, 0), (1, 1)]
    points = [(point["kind"], round(point["value"], 6)) for point in summary["bifurcations"]]
    assert points == [("fold", 0.200675), ("hopf", 0.214622), ("transcritical", 0.226693)]


def test_the_answer_and_the_folder_say_how_far_beta_must_fall(cli, tmp_path):
    run = cli(*BACKWARD, "--sweep", "b=0:100", "--samples", 64, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (run.stdout, page):
        assert "is backward" in text
        assert "beta must fall below 0.200675" in text
    assert page.count('<figure class="figure">') == 9
    assert set(pd.read_csv(tmp_path / "branches.csv")["stable"]) == {True, False}
    assert len(pd.read_csv(tmp_path / "regimes.csv")) == 1600
    assert pd.read_csv(tmp_path / "sensitivity.csv")["sobol_total"].between(0, 1).all()


def test_a_sweep_without_a_range_exits_with_2(cli):
    run = cli("analyze", "sir", "--sweep", "beta=0.3")
    assert run.exit_code == 2
    assert "beta=0:1" in run.stderr
