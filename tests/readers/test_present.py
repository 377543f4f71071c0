"""The table of present outputs that `dispatch` starts from."""

import pandas as pd
import pytest
from helpers.plant_files import save

from solvermap import InputError
from solvermap.readers.present import read_outputs

NAMES = ["Oak", "Elm", "Bay"]


@pytest.mark.parametrize(
    ("text", "off"),
    [
        ("unit,output\nOak,410.5\nelm,0\n", set()),
        ("Name;Output (kW)\nElm;0\nOak;410500\nTotal;410500\n", set()),
        ("# outputs in kW\nunit,output\nOak,410500\nElm,0\n", set()),
        ("unit,pmax,output_mw,on\nOak,500,410.5,1\nElm,90,0,0\n", {"Elm"}),
        ("unit,MW,Status\nOak,410.5,Running\nElm,,Maintenance\n", {"Elm"}),
        ("unit,at noon\nOak,410.5\nElm,off\n", {"Elm"}),
    ],
)
def test_outputs_as_people_keep_them(tmp_path, text, off):
    assert read_outputs(save(tmp_path, text), NAMES) == ({"Oak": 410.5, "Elm": 0}, off)


def test_a_data_frame_may_name_its_units_in_the_index():
    frame = pd.DataFrame({"unit": ["Oak", "Elm"], "output": [410, None], "on": [True, False]})
    for form in frame, frame.set_index("unit"), frame.set_index("unit").rename_axis(None):
        assert read_outputs(form, NAMES) == ({"Oak": 410, "Elm": 0}, {"Elm"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,output\nAsh,1\n", "'Ash' is an unknown unit. Name one of: Oak"),
        ("unit,output\nOak,1\nOAK,2\n", "'OAK' is also in row 2"),
        ("unit,output\nOak,\nElm,2\n", "row 2, column output: the cell is blank"),
        ("unit,output (%)\nOak,50\n", "'%' is not one unit of power"),
        ("unit,output (10 MW)\nOak,50\n", "'10 MW' is not one unit of power"),
        ("unit,morning,evening\nOak,1,2\n", "any of morning, evening could be the output"),
        ("unit,output,on\nOak,50,no\n", "Oak makes 50 MW, but is marked off"),
        ("unit,output,on\nOak,50,soon\n", "'soon' is no state"),
    ],
)
def test_outputs_that_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_outputs(save(tmp_path, text), NAMES)
