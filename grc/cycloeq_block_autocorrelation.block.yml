id: cycloeq_block_autocorrelation
label: Block Autocorrelation
category: '[cycloeq]'
flags: [python]

parameters:
-   id: period
    label: Period (samples)
    dtype: int
    default: '32'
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
- ${ period >= 1 }
- ${ 0 <= max_lag <= 65535 }
- ${ window >= 0 }
- ${ 1 <= antennas <= 16 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.block_autocorrelation(${period}, ${max_lag}, ${window}, ${antennas})

documentation: |-
    Measures the mean of y[a, n + lag] conj(y[b, n]) at each phase of the period, for each pair \
    of antennas, and gives a Channel Solver one record a window.

    Period: the link's period times the samples a symbol.

    Window: the samples behind each record; 0 is the whole stream. Phases count from the \
    stream's first sample.

file_format: 1
