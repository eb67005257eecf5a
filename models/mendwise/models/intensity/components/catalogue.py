"""The kinds of component that `auto` may put in a model."""

from mendwise.models.intensity.component import Component
from mendwise.models.intensity.components.attributes import Attribute
from mendwise.models.intensity.components.background import Background
from mendwise.models.intensity.components.drift import Drift
from mendwise.models.intensity.components.frailty import Frailty
from mendwise.models.intensity.components.inspection import Inspection
from mendwise.models.intensity.components.raised_work import RaisedWork
from mendwise.models.intensity.components.repeat_calls import RepeatCalls
from mendwise.models.intensity.components.season import Season
from mendwise.models.intensity.components.wear import Wear

KINDS: tuple[type[Component], ...] = (
    Wear,
    Background,
    Inspection,
    RaisedWork,
    RepeatCalls,
    Attribute,
    Season,
    Drift,
    Frailty,
)
