id: cycloeq_repetition_encoder
label: Repetition Encoder
category: '[cycloeq]'
flags: [python]

parameters:
-   id: block
    label: Block (symbols)
    dtype: int
    default: '16'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ block >= 1 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.repetition_encoder(${block})

documentation: |-
    Sends each block of symbols twice. A last, short block is filled with zeros. For a \
    repetition link, enter link.period // 2.

file_format: 1
