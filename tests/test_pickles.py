"""New pickles name public classes by their public path."""

import inspect
import pickle

import pytest

import energyproc as ep


def test_every_public_class_is_pickled_under_its_public_name():
    classes = [thing for name in ep.__all__ if inspect.isclass(thing := getattr(ep, name))]
    values = [cls for cls in classes if not issubclass(cls, ep.EnergyprocError)]
    assert {cls.__module__ for cls in values} == {"energyproc"}
    assert b"energyproc.domain" not in pickle.dumps(ep.RiskLimit(ep.CVaR(0.9), 100))


def test_a_former_module_makes_up_no_names():
    with pytest.raises(ImportError):
        from energyproc.domain.horizon import Calendar  # noqa: F401
    with pytest.raises(ImportError):
        import energyproc.domain.never_there  # noqa: F401
