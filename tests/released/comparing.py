import pytest


def assert_holds(found, released):
    """JSON, to which keys may have been added. The versions and the warnings are free to change."""
    if isinstance(released, dict):
        for key in released.keys() - {"jaxint", "warnings"}:
            assert_holds(found[key], released[key])
    elif isinstance(released, list):
        for pair in zip(found, released, strict=True):
            assert_holds(*pair)
    else:
        assert found == (pytest.approx(released, 1e-6) if type(released) is float else released)
