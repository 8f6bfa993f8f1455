id: cycloeq_transmitter
label: Cycloeq Transmitter
category: '[cycloeq]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '2'
-   id: type
    label: Input
    dtype: enum
    default: byte
    options: [byte, complex]
    option_labels: [Bytes (symbol indices), Complex symbols]
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: ${type}

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ isinstance(link, cycloeq.Link) }
- ${ sps in (1, 2) or (1 + link.rolloff) / 0.84 <= sps <= 256 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.transmitter(${link}, ${sps}, byte_input=${type == 'byte'})

documentation: |-
    The whole transmitter of a link: data in, the pulse-shaped signal out.

    The output has unit power, plus the hidden sequence's on a superimposed link. Scale it by \
    about 0.25 before a radio, whose full scale is 1.

    Link: the ID of a Cycloeq Link block.

    Samples/Symbol: whole or not. At 1 the sent symbols come out unshaped.

    Input: each byte picks one point of the link's constellation, modulo its size, so random \
    bytes will do. Complex symbols should have unit power.

file_format: 1
