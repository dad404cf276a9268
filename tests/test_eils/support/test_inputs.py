"""The checks of arrays, as callers other than `Problem` use them."""

import numpy as np
import pytest
from scipy import sparse

from eils import InputError
from eils._support.inputs import real_array


@pytest.mark.parametrize("value", [[1, np.nan], sparse.csr_array([[1, np.nan]]), np.ma.masked_equal([1, 2], 2)])
def test_a_caller_can_do_without_the_remedy_of_dropping_rows(value):
    with pytest.raises(InputError, match="drop_missing=True"):
        real_array("A", value)
    with pytest.raises(InputError) as caught:
        real_array("A", value, suggest_dropping=False)
    assert "drop_missing" not in str(caught.value)
