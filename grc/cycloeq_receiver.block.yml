id: cycloeq_receiver
label: Cycloeq Receiver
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
-   id: live
    label: Source
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Recording or simulation, Live radio]
-   id: type
    label: Input
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [IQ, Real (audio)]
    hide: part
-   id: center
    label: Center (Hz / Sample Rate)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: part
-   id: method
    label: First Method
    dtype: enum
    default: default
    options: [default, matching, matching-unweighted, subspace, cross-relation, linear-cyclic,
        nonzero-cycles, decoupled, first-order, blue, ablue, ls, correlation]
    hide: part
-   id: feedback
    label: Feedback Taps
    dtype: int
    default: '0'
    hide: ${ 'none' if feedback else 'part' }
-   id: frozen
    label: Freeze
    dtype: bool
    default: 'False'
    hide: ${ 'none' if frozen else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: ${type}
    multiplicity: ${antennas}
-   id: command
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true
-   id: channel
    domain: message
    optional: true

asserts:
- ${ isinstance(link, cycloeq.Link) }
- ${ sps >= 1 + link.rolloff }
- ${ abs(center) <= 0.5 }
- ${ 1 <= antennas <= 8 }
- ${ 0 <= feedback <= 256 }
- ${ method == 'default' or bool(link.method(str(method))) }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.receiver(${link}, ${sps}, center=${center}, real_input=${type == 'float'},
            antennas=${antennas}, method=${None if method == 'default' else repr(str(method))},
            feedback=${feedback}, live=${live})
        self.${id}.freeze(${frozen})
    callbacks:
    - freeze(${frozen})

documentation: |-
    The whole receiver of a link: samples in, one soft symbol of unit power out for each symbol \
    sent. It finds timing, carrier, level and channel by itself, and has nothing to tune.

    Link: the ID of a Cycloeq Link block.

    Samples/Symbol: the sample rate over the symbol rate, whole or not.

    Source: a recording waits for each solve, and gives the same output every time. A live radio \
    is never held up.

    Center: where the signal lies in the input, as in 1800 / samp_rate. Real input needs it.

    First Method: the estimator that is tried first. It must be one of the link's scheme.

    Feedback Taps: decision feedback, for deep notches. 0 is a linear equalizer.

    Freeze: holds the equalizer. Carrier and clock are still followed.

    status: a dictionary with locked, event, sinr_db, carrier_offset, clock_offset_ppm and, when \
    there is a new estimate, channel. The stream tag cycloeq_status carries the same.

    channel: a PDU of the first antenna's taps, 2 a symbol, for a QT GUI Time Sink's message port.

    command: reset, freeze or thaw.

file_format: 1
