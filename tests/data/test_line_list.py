import datetime as dt

import numpy as np

from epiloom.data.counts import usable
from epiloom.data.days import day_of

PATIENTS = (
    "id,age,sex,died,weight,date_onset,date_reported,district\n"
    "1,30,f,0,61,{0},{1},Ayr\n2,41,m,1,80,{3},{4},Bute\n3,8,f,0,25,{0},{4},Ayr\n"
    "4,77,m,0,70,,{4},Ayr\n"
)


def test_patients_are_counted_by_onset_with_zeros_between(read):
    data = read(PATIENTS)
    assert data.names == ("cases",)
    assert data.place().get("cases").values.tolist() == [2, 0, 0, 1]
    assert data.place("Bute").get("cases").values.tolist() == [0, 0, 0, 1]
    assert any('counted by "date_onset"' in note for note in data.notes)
    assert "1 row without a date" in data.warnings[0]


def test_another_date_column_can_be_chosen(read):
    series = read(PATIENTS, date_column="date_reported").place().default()
    assert (series.values.tolist(), series.incomplete_from) == ([1, 0, 0, 3], None)


def test_a_column_of_dates_alone_is_a_line_list(read):
    assert read("onset\n{0}\n{2}\n{0}\n").place().default().values.tolist() == [2, 0, 1]


def test_the_days_that_reports_have_not_reached_are_left_out_though_growth_hides_delays(read):
    # Delays are even over 0 to 14 days, so 90% take up to 13. Of the cases seen, it is fewer.
    rng, start = np.random.default_rng(0), dt.date(2021, 3, 1)
    onsets = np.repeat(np.arange(60), (5 * 1.08 ** np.arange(60)).astype(int))
    reports = onsets + rng.integers(0, 15, len(onsets))
    seen = [(int(a), int(b)) for a, b in zip(onsets, reports, strict=True) if b < 60]
    rows = [f"{start + dt.timedelta(a)},{start + dt.timedelta(b)}" for a, b in seen]
    series = read("\n".join(["onset,reported", *rows])).place().default()
    kept, said = usable(series)
    assert kept.days[-1] == day_of(start) + 59 - 13
    assert "still arriving" in said[0]


def test_alike_patients_may_share_a_row_and_are_placed_where_they_live(read):
    header = "onset,sex,county_infected,county_living,county_infected_code,number_of_cases\n"
    rows = "{0},F,Elm,Ash,64,1\n" * 12 + "{0},M,Ash,Elm,63,2\n" + "{2},M,Ash,Ash,63,1\n" * 12
    data = read(header + rows)
    assert data.place().get("cases").values.tolist() == [14, 0, 12]
    assert data.place("Ash").get("cases").values.tolist() == [12, 0, 12]


def test_discarded_cases_in_a_list_are_warned_of(read):
    data = read("id,status,onset\n1,confirmed,{0}\n2,discarded,{0}\n3,confirmed,{1}\n")
    assert any('--where "status=' in warning for warning in data.warnings)
