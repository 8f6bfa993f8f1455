id: cycloeq_cyclic_correlation
label: Cyclic Correlation
category: '[cycloeq]'
flags: [python]

parameters:
-   id: cycles
    label: Cycles (turns/sample)
    dtype: real_vector
    default: '[0, 0.5]'
-   id: max_lag
    label: Max Lag
    dtype: int
    default: '20'
-   id: window
    label: Window (samples)
    dtype: int
    default: '32768'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: conjugate
    label: Conjugate Form
    dtype: bool
    default: 'False'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   label: statistic
    domain: stream
    dtype: byte
    vlen: 4096

asserts:
- ${ len(cycles) > 0 }
- ${ 0 <= max_lag <= 65535 }
- ${ window >= 0 }
- ${ 1 <= antennas <= 16 }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.cyclic_correlation(${cycles}, ${max_lag}, ${window}, ${antennas}, ${conjugate})

documentation: |-
    Measures the mean over n of y[a, n + lag] conj(y[b, n]) exp(-2 pi j cycle n), for each pair \
    of antennas, and gives a Channel Solver one record a window.

    Cycles: any real numbers. Multiples of one short period's frequency cost as much as one.

    Conjugate Form: y[b, n] is not conjugated.

    Window: the samples behind each record; 0 is the whole stream. Phases count from the \
    stream's first sample.

file_format: 1
