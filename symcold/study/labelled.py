"""Several models, each under a label."""

from collections.abc import Iterable, Mapping
from typing import Any

from symcold.chain.model import Model
from symcold.chain.policy import Policy
from symcold.errors import SymcoldError

ModelOrPolicy = Model | Policy | str
Models = ModelOrPolicy | Iterable[ModelOrPolicy] | Mapping[str, ModelOrPolicy]


def as_model(given: Any) -> Model:
    """A model, or the paper's model under a policy."""
    if isinstance(given, str | Policy):
        return Model(given)
    if not isinstance(given, Model):
        raise SymcoldError(
            f"expected a model or a policy such as 'cs', not a {type(given).__name__}"
        )
    return given


def labelled_models(models: Any) -> dict[str, Model]:
    """The models by label, which is the policy's name unless a mapping gives another.

    >>> list(labelled_models(["l4l", Model.standard("cs")]))
    ['l4l', 'cs']
    """
    if isinstance(models, Mapping):
        pairs = [(str(label), as_model(model)) for label, model in models.items()]
    else:
        are_several = isinstance(models, Iterable) and not isinstance(models, str)
        pairs = [(x.policy.name, x) for x in map(as_model, models if are_several else [models])]
    if not pairs:
        raise SymcoldError("give at least one model")
    labels = [label for label, _ in pairs]
    for label in labels:
        if labels.count(label) > 1:
            raise SymcoldError(f"two models are called {label!r}; pass a dict of them by label")
    return dict(pairs)
