"""The applications on a device: their accuracy chosen by the error model, and a noisy check.

The public names, by module:

    compiling       compile_preparation, compile_heat
    compiled_state  CompiledState
    accuracy_plot   plot_accuracy
    noisy_check     simulate_noise, NoisyCheck
"""
