id: cycloeq_equalizer_filter
label: Equalizer Filter
category: '[cycloeq]'
flags: [python]

parameters:
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
-   label: taps
    domain: stream
    dtype: byte
    vlen: 4096
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 1 <= sps <= 256 }
- ${ 1 <= antennas <= 16 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.equalizer_filter(${sps}, ${antennas})

documentation: |-
    Applies an Equalizer Designer's taps to the very samples from which they were estimated, and \
    gives one soft symbol for each symbol sent, repeats combined.

    Connect the same streams as to the statistic block or Channel Estimator. The filter holds \
    one window, of at most 2^26 samples, while it waits for its taps. The output is 0 until the \
    first taps come.

file_format: 1
