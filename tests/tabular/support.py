from app.engine.definition import Definition
from app.engine.tabular import ImportOptions, Reading

LINE = {"tills": {"type": "int", "low": 1, "high": 9}, "queue cap": {"type": "float", "low": 0, "high": 50}}
RESULTS = [(2, 7.5, 61.25), (5, 30.0, 48.5)]


def reading(data, space=LINE, limits=(), **options):
    definition = Definition.load({"space": space, "outcome_constraints": list(limits)})
    return Reading(data.encode() if isinstance(data, str) else data, definition, ImportOptions(**options))


def results(found):
    return [(*each.params.values(), each.measurement.value) for each in found]
