id: cycloeq_packet_deframer
label: Cycloeq Packet Deframer
category: '[cycloeq]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message

asserts:
- ${ isinstance(link, cycloeq.Link) }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.packet_deframer(${link})

documentation: |-
    A Cycloeq Receiver's symbols in; out, a PDU of bytes for each of a Cycloeq Packet Framer's \
    packets whose CRC holds. It resolves the phase that a blind scheme leaves open.

    Link: the ID of the receiver's Cycloeq Link block.

    pdus: the metadata are sequence, the sender's count of packets modulo 256, and sinr_db.

file_format: 1
