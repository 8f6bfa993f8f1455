id: cycloeq_superimposer
label: Superimposer
category: '[cycloeq]'
flags: [python]

parameters:
-   id: sequence
    label: Sequence
    dtype: complex_vector
    default: '[0.45, 0.45, 0.45, -0.45, -0.45, 0.45, -0.45]'
-   id: data_dependent
    label: Data-Dependent Periods
    dtype: int
    default: '0'
    hide: ${ 'none' if data_dependent else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ len(sequence) > 0 }
- ${ data_dependent == 0 or data_dependent >= 2 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.superimposer(${sequence}, ${data_dependent})

documentation: |-
    Adds sequence[n mod period] to symbol n. For a superimposed link's own sequence, enter \
    link.sequence.

    Data-Dependent Periods: if not 0, the data's cyclic mean over each block of this many \
    periods is removed first.

file_format: 1
