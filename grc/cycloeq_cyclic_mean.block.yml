id: cycloeq_cyclic_mean
label: Cyclic Mean
category: '[cycloeq]'
flags: [python]

parameters:
-   id: period
    label: Period (samples)
    dtype: int
    default: '62'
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
- ${ window >= 0 }
- ${ 1 <= antennas <= 16 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.cyclic_mean(${period}, ${window}, ${antennas})

documentation: |-
    Measures each antenna's mean at each phase of the period, and its power, and gives a Channel \
    Solver one record a window.

    Period: the link's period times the samples a symbol.

    Window: the samples behind each record; 0 is the whole stream. Phases count from the \
    stream's first sample.

file_format: 1
