id: cycloeq_training_inserter
label: Training Inserter
category: '[cycloeq]'
flags: [python]

parameters:
-   id: training
    label: Training
    dtype: complex_vector
    default: '[1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1]'
-   id: period
    label: Frame (symbols)
    dtype: int
    default: '128'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 0 < len(training) < period }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.training_inserter(${training}, ${period})

documentation: |-
    Makes frames that start with the training and go on with data. The last frame ends with the \
    data. For a training link, enter link.sequence and link.period.

file_format: 1
