"""Plain `pickle` for models and fits, whose likelihoods hold functions that were made on the spot."""

import io
import pickle
from typing import Any


class Picklable:
    """Pickles itself, and all that it holds, through cloudpickle."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        class Pickler(cloudpickle.Pickler):
            def reducer_override(self, thing: object) -> Any:
                # Those functions refer back to their model, which must not start another pickle.
                if isinstance(thing, Picklable):
                    return object.__new__, (type(thing),), vars(thing)
                return super().reducer_override(thing)

        Pickler(stream := io.BytesIO()).dump(self)
        return pickle.loads, (stream.getvalue(),)
