"""The workflow's whole config, checked before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.engine.work import Shard, estimate, shards
from lostsales.model.options import read_options
from lostsales.pipeline.config_files import STUDIES
from lostsales.pipeline.config_files import names_studies as names_studies  # 0.1.0's Snakefile
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import OF_FORECASTS, OUTPUTS, files_named, read_settings
from lostsales.study.asymptotics import Asymptotics, read_asymptotics
from lostsales.study.experiment import OPTION_KEYS, Experiment, read_experiment
from lostsales.study.model_grid import read_model_grid
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.hashes import file_hash

_KEYS = (*STUDIES, "dask", "shard_seconds", "shard_threads", *OPTION_KEYS)
_SMALL_CASES, _SMALL_SECONDS = 200, 5.0


@dataclass(frozen=True)
class Config:
    """Every study, by name, and where they run."""

    experiments: dict[str, Experiment]
    asymptotics: Asymptotics | None
    plans: dict[str, dict[str, Any]]
    cluster: ClusterSettings
    shard_seconds: float | None
    shard_threads: int

    @property
    def names(self) -> list[str]:
        """The name of each study, and so of its dataset."""
        return [*self.experiments, *(["asymptotics"] if self.asymptotics else []), *self.plans]

    @property
    def with_policies(self) -> list[str]:
        """The experiments that compare policies."""
        return [name for name, experiment in self.experiments.items() if experiment.policies]

    @property
    def with_backtest(self) -> list[str]:
        """The plans that have a backtest."""
        return [name for name, plan in self.plans.items() if "backtest" in plan]

    def describe(self, name: str) -> dict[str, Any]:
        """The slice of the config that one study's results depend on."""
        if name in self.plans:
            # Snakemake goes by dates, and so misses a file replaced by an older one.
            hashes = [file_hash(Path(path)) for path in self.input_files(name)]
            return {**self.plans[name], "file_hashes": hashes}
        study = self.experiments.get(name) or self.asymptotics
        assert study
        return study.describe()

    def input_files(self, name: str) -> list[str]:
        """The files that a plan reads."""
        return [file for _, file in files_named(self.plans.get(name, {}))]

    def is_small(self, name: str, cores: int) -> bool:
        """Whether a study can run on one core, beside others, within its share of the memory."""
        experiment = self.experiments.get(name)
        if name not in self.plans and self.asymptotics:
            experiment = experiment or self.asymptotics.experiment
        if experiment is None or experiment.size > _SMALL_CASES:
            return False
        work = [estimate(case) for case in experiment.cases()]
        fits = max(part.memory for part in work) * cores <= experiment.resources.memory
        return fits and sum(part.seconds for part in work) < _SMALL_SECONDS

    @cached_property
    def _shards(self) -> dict[str, dict[str, Shard]]:
        return {}

    def shards(self, name: str) -> dict[str, Shard]:
        """An experiment's cluster jobs. There are none unless `shard_seconds` is set."""
        if not self.shard_seconds or name not in self.experiments:
            return {}
        if name not in self._shards:
            cases = self.experiments[name].cases()
            self._shards[name] = shards(cases, self.shard_seconds, self.shard_threads)
        return self._shards[name]


def read_config(config: Mapping[str, Any], only: str | None = None) -> Config:
    """Check the config. A job passes its study's name as `only`, to skip the other experiments."""
    given = checks.mapping("the config", config)
    checks.known_keys("key in the config", given, _KEYS)
    shard_seconds = (
        checks.positive("shard_seconds", given["shard_seconds"])
        if "shard_seconds" in given
        else None
    )
    # Cluster jobs have to agree on the memory limit, whichever node each one is on.
    options = {"max_memory": "8GB"} if shard_seconds else {}
    options |= {key: given[key] for key in OPTION_KEYS if key in given}
    read_options(options)
    experiments, plans = {}, {}
    for name, section in _named("experiment", given.get("experiments")).items():
        if only in (None, name):
            with checks.inside(f"experiment {name}"):
                experiments[name] = _read_experiment(name, section, options, is_tried=not only)
    for name, section in _named("plan", given.get("plans")).items():
        with checks.inside(f"plan {name}"):
            plans[name] = _read_plan(section)
    with checks.inside("asymptotics"):
        asymptotics = read_asymptotics(given.get("asymptotics", False), options)
    threads = checks.whole("shard_threads", given.get("shard_threads", 8), 1, 1024)
    result = Config(
        experiments,
        asymptotics,
        plans,
        ClusterSettings.read(given.get("dask")),
        shard_seconds,
        threads,
    )
    folded = [name.lower() for name in result.names]
    if not folded:
        raise InputError("the config has nothing to run; add experiments, plans or asymptotics")
    if twice := next((name for name in folded if folded.count(name) > 1), None):
        raise InputError(f"two studies are named {twice!r}, letter case aside; rename one")
    return result


def _read_experiment(
    name: str, section: Any, options: dict[str, Any], is_tried: bool
) -> Experiment:
    has_model = "model" in checks.mapping("the experiment", section)
    read = read_model_grid if has_model else read_experiment
    experiment = read(name, section, options, _history_demands)
    if is_tried and (has_model or experiment.policy_code):
        from lostsales.study.trial import try_out  # imports numba

        try_out(experiment)
    return experiment


def _named(what: str, section: Any) -> dict[str, Any]:
    checks.mapping(f"{what}s", section)
    return {checks.file_name(what, name): study for name, study in (section or {}).items()}


def _require_file(key: str, path: Any) -> None:
    if not Path(checks.text(key, path)).is_file():
        raise InputError(
            f"{key} is {checks.shown(path)}, which is no file; give its path from the working"
            " folder"
        )


def _read_plan(section: Any) -> dict[str, Any]:
    # The workflow writes into its own folders, wherever the command is told to.
    given = {k: v for k, v in checks.mapping("the plan", section).items() if k not in OUTPUTS}
    read_settings({key: value for key, value in given.items() if key != "history"})
    for key, file in [("history", given.get("history")), *files_named(given)]:
        _require_file(key, file)
    return given


def _history_demands(entry: dict[str, Any]) -> dict[str, str]:
    """The fitted demand of each item that a `history` demand names."""
    from lostsales.planner.forecast.steady import demand_spec
    from lostsales.planner.read.history.reader import announced, read_history  # imports pandas
    from lostsales.planner.read.summary import summary_of

    options = [name for name in (*Fitting.names(), *Reading.names()) if name not in OF_FORECASTS]
    checks.known_keys("key in a history demand", entry, ["file", "item", *options])
    _require_file("file", entry.get("file"))
    fitting = Fitting.among(entry)
    history = announced(
        read_history(entry["file"], Reading.among(entry), fitting.in_stock), entry["file"]
    )
    names, recent, demands = history.names, history.observed.last(fitting.last), {}
    _, means, variances, faults = summary_of(recent)
    for name in checks.listed("item", entry.get("item", names[0] if len(names) == 1 else None)):
        item = names.index(checks.one_of("item", checks.text("item", name), names))
        with checks.inside(f"item {name!r}"):
            if fault := (faults | history.problems).get(item):
                raise InputError(fault)
            spec = demand_spec(recent, item, means.item(item), variances.item(item), fitting.fit)
        demands[f"{name} ({fitting.fit} fit)" if fitting.fit else name] = spec
    return demands
