import numpy as np
import pytest

from epiloom import InputError

DAYS = np.arange(90)
WAVE = np.random.default_rng(0).poisson(20 + 300 * np.exp(-(((DAYS - 40) / 15) ** 2)))
TOTAL = WAVE.cumsum()
STOCK = np.convolve(WAVE, 0.9**DAYS)[:90].astype(int)


@pytest.mark.parametrize(
    ("name", "values", "kind", "role"),
    [
        ("cases", WAVE, "new", "cases"),
        ("cases", TOTAL, "total", "cases"),
        ("cases", TOTAL - 900 * (DAYS == 50), "total", "cases"),
        ("recovered", TOTAL * (DAYS < 60), "total", "recoveries"),
        ("new_cases", (1.2 ** DAYS[:20] * 9).astype(int), "new", "cases"),
        ("Total Influenza Admissions", WAVE, "new", "admissions"),
        ("hospitalized", STOCK, "level", "hospital"),
        ("hospitalized", TOTAL, "total", "admissions"),
        ("num_hosp", WAVE, "new", "admissions"),
        ("icu_beds", STOCK, "level", None),
        ("active_cases", STOCK, "level", "active"),
        ("infected", STOCK, "level", "cases"),
        ("AnzahlTodesfall", WAVE, "new", "deaths"),
        ("obitosAcumulados", TOTAL, "total", "deaths"),
        ("Toplam Vaka", TOTAL, "total", "cases"),
        ("Выздоровело", TOTAL, "total", "recoveries"),
        ("新增确诊", WAVE, "new", "cases"),
        ("누적 사망자", TOTAL, "total", "deaths"),
        ("positive_rate", WAVE / 1000, "level", None),
        ("7-Tage-Fallzahl", STOCK, "level", "cases"),
    ],
)
def test_kind_and_role_come_from_name_and_values(read, daily, name, values, kind, role):
    series = read(daily(**{name: values})).place().get(name)
    assert (series.kind, series.role) == (kind, role)


def test_a_column_and_its_change_explain_each_other(read, daily):
    place = read(daily(zork=STOCK, blip=np.diff(STOCK, prepend=0))).place()
    assert (place.get("zork").kind, place.get("blip").kind) == ("level", "new")


def test_the_kind_is_judged_before_the_dates_are_cut(read, daily):
    assert read(daily(cases=WAVE), date_from="2021-03-20", date_to="2021-03-23").warnings == ()


def test_a_kind_in_doubt_is_said_to_be_and_the_option_settles_it(read, daily):
    text = daily(cases=[1, 2, 4, 9, 17, 35])
    assert "--kind" in read(text).warnings[0]
    for kind in ("new", {"Cases": "new"}):
        data = read(text, kind=kind)
        assert (data.place().default().kind, data.warnings) == ("new", ())
    with pytest.raises(InputError, match="no kind"):
        read(text, kind="stock")


def test_a_role_means_the_raw_count_of_the_whole(read, daily):
    twins = {"new_cases_smoothed": WAVE / 1.1, "cases_per_million": WAVE / 7}
    data = read(daily(**twins, cases_female=WAVE // 2, total_cases=TOTAL, new_cases=WAVE))
    assert data.place().get("cases").name == "new_cases"
    assert data.place().get("cases", prefer="total").name == "total_cases"


def test_daily_counts_of_a_growing_epidemic_are_no_total(read, daily):
    cases = [104, 80, 116, 121, 139, 149, 152, 168, 154, 178, 187, 201, 213, 199, 233]
    cases += [245, 292, 281, 299, 307, 316, 321, 392, 424, 412, 445, 458, 499, 499, 555]
    assert read(daily(cases=cases)).place().default().kind == "new"
