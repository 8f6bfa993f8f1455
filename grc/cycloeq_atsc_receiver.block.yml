id: cycloeq_atsc_receiver
label: ATSC Receiver
category: '[cycloeq]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '6.25e6'
-   id: center
    label: Channel Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: live
    label: Source
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Recording, Live radio]
-   id: symbols
    label: Symbols Output
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: ts
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: float
    hide: ${ symbols == 'False' }
-   id: status
    domain: message
    optional: true

asserts:
- ${ 6.25e6 <= sample_rate <= 200e6 }
- ${ abs(center) <= sample_rate / 2 - 3e6 }

templates:
    imports: from gnuradio import cycloeq
    make: cycloeq.atsc_receiver(${sample_rate}, center=${center}, symbols=${symbols}, live=${live})

documentation: |-
    Decodes an ATSC 8-VSB broadcast to an MPEG transport stream, through long and strong echoes.
    It takes the place of the ATSC Receive Pipeline, and needs no gain or filter before it.

    Sample Rate: any rate from 6.25 MS/s.

    Channel Offset: where the middle of the 6 MHz channel is in the input, to within 150 kHz.
    An inverted spectrum is detected.

    Source: Live radio buffers the input while the receiver acquires, and searches an empty
    channel only now and then.

    ts: 188-byte packets. One that could not be corrected has its transport error bit set.

    symbols: every equalized symbol, at +-1, 3, 5, 7.

    status: a dictionary at each lock, field and loss, with locked, mer_db, packets, bad_packets,
    echo_delays_us, echo_levels_db, carrier_offset_hz, clock_offset_ppm and inverted.

file_format: 1
