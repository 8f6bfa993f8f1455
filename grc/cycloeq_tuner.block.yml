id: cycloeq_tuner
label: Cycloeq Tuner
category: '[cycloeq]'
flags: [python]

parameters:
-   id: type
    label: Input
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [Complex, Real]
    hide: part
-   id: step
    label: Step (in/out)
    dtype: real
    default: '2'
-   id: center
    label: Center (turns/sample)
    dtype: real
    default: '0'

inputs:
-   label: in
    domain: stream
    dtype: ${type}

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 1 / 64 <= step <= 100000 }
- ${ abs(center) <= 0.5 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.tuner(${step}, ${center}, ${type == 'float'})

documentation: |-
    Mixes a signal to 0 Hz and resamples it by any ratio, with no delay. The band is flat to \
    0.42 of the output rate, and what would alias into it is 60 dB down.

    Step: the input rate over the output rate.

    Center: the signal's frequency over the input rate. When it is not 0, the input's DC offset \
    is removed, and so is a real input's mirror image.

file_format: 1
