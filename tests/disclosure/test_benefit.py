"""Who benefits, through disclosure control."""

import pandas as pd
import pytest

from mroscar.disclosure.benefit import release_benefit
from tests.helpers import table

TEXT = {
    "variation": "p_value\n0.01",
    "drivers": "variable,level,reference\nsite,few,many\nsex,f,m",
    "driver_effects": """
        variable,level,people,estimate,se,lower,upper,mean_cate
        site,few,15,3123.4,900.1,1234.5,5012.3,2011.1
        site,many,185,351.2,300.1,-248.9,951.3,611.1
        sex,f,100,0.12345,0.1,-0.07655,0.32345,0.11111
        sex,m,100,0.12345,0.1,-0.07655,0.32345,0.11111
        """,
    "risk_groups": """
        quartile,people,controls,predicted,control_mean,treated_mean,estimate,se,lower,upper
        1,50,25,0.1,0.1,0.2,0.1,0.05,0,0.2
        """,
    "arms": "arm,people,events\ntreated,100,\ncontrol,100,",
    "interactions": "variable,p_value\nsite,0.01\nsex,0.5",
    "rule": "words,share,fewest\nTreat if site is many.,0.925,15",
    "rule_terms": "variable,value\nsite,many",
}
GAINS = {
    name + end: gain + se * times if end != "_se" else se
    for name, gain, se in (("over_all", 0.00123, 0.001), ("over_none", 0.51234, 0.1))
    for end, times in (("", 0), ("_se", 0), ("_lower", -2), ("_upper", 2))
}


def released(threshold, protected=(), events=50):
    tables = {name: table(text).assign(method="racer") for name, text in TEXT.items()}
    tables["rule"] = tables["rule"].assign(**GAINS)
    not_for_means = ("control_events", "treated_events", "ratio", "ratio_lower", "ratio_upper")
    tables["risk_groups"] = tables["risk_groups"].assign(**dict.fromkeys(not_for_means, float("nan")))
    tables["subgroups"], tables["cate"] = tables["driver_effects"], pd.DataFrame({"id": range(200)})
    return release_benefit(tables | {"outcome": pd.DataFrame({"fewest": [events]})}, set(protected), threshold)


def test_no_table_has_a_size_an_error_or_a_count_of_events():
    columns = {name for own in released(11).values() for name in own}
    assert not columns & {"people", "fewest", "se", "over_all_se", "over_none_se", "controls", "control_events"}


def test_figures_keep_two_digits_of_their_intervals_width_on_any_scale():
    tables = released(11)
    assert tables["driver_effects"].estimate.tolist() == [3100, 400, 0.12, 0.12]
    assert tables["driver_effects"].mean_cate.tolist() == [2000, 600, 0.11, 0.11]
    assert tables["rule"][["over_all", "over_none"]].to_numpy().tolist() == [[0, 0.51]]


@pytest.mark.parametrize(("threshold", "shown"), [(15, True), (16, False)])
def test_a_small_group_takes_its_effect_label_test_and_rule_with_it(threshold, shown):
    tables = released(threshold)
    assert ("few" in "".join(own.to_csv() for own in tables.values())) == shown
    assert tables["drivers"].level.notna().tolist() == [shown, True]
    assert tables["interactions"].variable.tolist() == ["site"] * shown + ["sex"]
    assert tables["rule"][["words", "share"]].notna().to_numpy().tolist() == [[shown, shown]]
    assert len(tables["rule_terms"]) == shown


def test_the_share_treated_is_coarse_and_goes_with_a_withheld_count():
    assert released(11)["rule"].share.item() == 0.9
    assert released(11, protected=["site"])["rule"].share.isna().all()


def test_a_rare_outcomes_predicted_risks_are_withheld():
    assert [released(11, events=events)["risk_groups"].predicted.isna().item() for events in (10, 11)] == [True, False]
