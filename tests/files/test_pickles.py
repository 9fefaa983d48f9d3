"""What release 0.1.0 pickled opens whole, and gives the figures that it gave then."""

import dataclasses
import inspect
import pickle
from pathlib import Path

import pytest

import tailwave as tw
from tests.files.format_1_objects import figure, objects

FRESH = objects()
FITS = ("FrequencyFit", "FrequencyComparison", "SeverityFit")  # an optimiser's last digits vary between machines


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())


@pytest.mark.parametrize("name", FRESH)
def test_a_released_pickle_is_the_object_that_is_built_today(stored, name):
    (old, released_figure), (new, expression) = stored[name], FRESH[name]
    assert type(old) is type(new)
    if isinstance(new, tw.HFamily):  # its functions are equal only to themselves
        assert (old.a, old.b) == (new.a, new.b)
    elif dataclasses.is_dataclass(new) and name not in FITS:
        assert old == new
        assert hash(old) == hash(new)
    assert figure(old, expression) == pytest.approx(released_figure, rel=2e-6)
    assert figure(pickle.loads(pickle.dumps(old)), expression) == pytest.approx(released_figure, rel=2e-6)


def test_a_released_model_can_be_built_upon(stored):
    line = tw.Layer(stored["Portfolio"][0], limit=1000)
    assert tw.Portfolio({"all": line, "more": stored["nested"][0]}).sample(3, rng=0).shape == (3,)


def test_every_class_of_the_release_is_in_the_pickle(stored):
    assert sum(inspect.isclass(getattr(tw, name, None)) and name in tw.__all__ for name in stored) == 40


def test_a_released_module_can_be_imported_by_its_old_name():
    import tailwave.errors
    import tailwave.models.bounds

    assert tailwave.errors.InputError is tw.InputError
    assert tailwave.models.bounds.Bounds is type(FRESH["Bounds"][0])
