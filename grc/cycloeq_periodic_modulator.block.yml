id: cycloeq_periodic_modulator
label: Periodic Modulator
category: '[cycloeq]'
flags: [python]

parameters:
-   id: gains
    label: Gains
    dtype: complex_vector
    default: '[1.75, 0.767, 0.767, 0.767, 0.767, 0.767]'
-   id: cycles
    label: Cycles (turns/symbol)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(cycles) else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ len(gains) > 0 }
- ${ len(cycles) in (0, len(gains)) }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.periodic_modulator(${gains}, ${cycles})

documentation: |-
    Multiplies symbol n by gains[n mod period]. For a periodic link's own gains, enter \
    link.sequence.

    Cycles: if given, the gain is almost periodic instead: the sum over k of gains[k] exp(2 pi j \
    cycles[k] n).

file_format: 1
