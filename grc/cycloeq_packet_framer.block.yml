id: cycloeq_packet_framer
label: Cycloeq Packet Framer
category: '[cycloeq]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link

inputs:
-   id: pdus
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ isinstance(link, cycloeq.Link) }
- ${ not link.code and link.constellation != 'oqpsk' }
- ${ len(link.tables.points) in (2, 4, 8, 16, 32, 64, 128, 256) }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.packet_framer(${link})

documentation: |-
    PDUs of 0 to 4095 bytes in, data symbols out. Connect it to a Cycloeq Transmitter whose \
    input is complex symbols.

    Each packet gets a sync word, a header, a CRC, a turbo code of rate 1/2, and whitening.

    Link: the ID of a Cycloeq Link block, with no code of its own. On a link with bursts each \
    packet is one burst or more. On any other, random symbols fill the time between packets, so \
    a simulation needs a Throttle.

file_format: 1
