"""Channel estimation from periodic statistics, and equalizers designed from the estimate.

The names in `__all__` are the public interface; modules and other names may change.
"""

from importlib import import_module
from typing import Any

# Loaded on first use, so that a program pays only for what it calls.
_PUBLIC = {
    "blocks.receiver": "receiver",
    "blocks.channel_estimator": "channel_estimator",
    "blocks.channel_solver": "channel_solver",
    "blocks.equalizer_designer": "equalizer_designer",
    "blocks.packets": "packet_deframer packet_framer",
    "blocks.status_display": "status_display",
    "blocks.transmitter": "transmitter",
    "atsc.status": "AtscStatus",
    "blocks.atsc_receiver": "atsc_receiver",
    "model.channel": "ChannelEstimate",
    "model.code": "ConvolutionalCode Decoder",
    "cycloeq_python": "block_autocorrelation cyclic_correlation cyclic_mean equalizer_filter "
    "periodic_modulator repetition_encoder superimposer training_capture training_inserter tuner",
    "equalizers.data_mean": "restore_data_mean",
    "equalizers.design": "design_equalizer",
    "equalizers.equalizer": "Equalizer",
    "equalizers.link_design": "design_for_link",
    "model.errors": "InputError UnidentifiableError",
    "estimators.methods": "estimate_channel",
    "estimators.cfar": "threshold_taps",
    "estimators.decoupled": "condition_numbers estimate_decoupled",
    "estimators.first_order": "estimate_first_order",
    "estimators.training": "estimate_approximate_blue estimate_blue estimate_correlation "
    "estimate_least_squares",
    "estimators.fractional.bound": "matching_variance",
    "estimators.fractional.equivalents": "equivalent_channels is_identifiable",
    "estimators.fractional.kurtosis": "choose_by_kurtosis",
    "estimators.fractional.linear": "estimate_cross_relation estimate_linear_cyclic "
    "estimate_subspace",
    "estimators.fractional.matching": "estimate_matching",
    "estimators.nonzero_cycles": "estimate_nonzero_cycles",
    "equalizers.filtering": "apply_equalizer",
    "model.link": "Link",
    "estimators.measure": "capture_training_frames measure_block_autocorrelation "
    "measure_cyclic_correlation measure_cyclic_mean",
    "equalizers.mlse": "equalize_mlse",
    "equalizers.refinement": "refine",
    "model.sequences": "gain_sequence hidden_sequence training_sequence",
    "model.statistics": "BlockAutocorrelation CyclicCorrelation CyclicMean TrainingFrames",
    "recordings.link_file": "load_link",
    "model.status": "Status",
    "receiving.tuning": "tune",
}
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
