id: cycloeq_channel_estimator
label: Channel Estimator
category: '[cycloeq]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '2'
-   id: method
    label: Method
    dtype: enum
    default: None
    options: [None, "'matching'", "'matching-unweighted'", "'subspace'", "'cross-relation'",
        "'linear-cyclic'", "'nonzero-cycles'", "'decoupled'", "'first-order'", "'blue'", "'ablue'",
        "'ls'", "'correlation'"]
    option_labels: [Scheme's default, Matching, Matching (unweighted), Subspace, Cross-relation,
        Linear cyclic, Nonzero cycles, Decoupled, First-order, BLUE, Approximate BLUE,
        Least squares, Correlation]
-   id: window
    label: Window (symbols)
    dtype: int
    default: '16384'
-   id: refine
    label: Refine
    dtype: bool
    default: 'True'
-   id: order
    label: Order
    dtype: raw
    default: None
    hide: ${ 'part' if order is None else 'none' }
-   id: precursors
    label: Precursors
    dtype: int
    default: '0'
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   label: estimate
    domain: stream
    dtype: byte
    vlen: 4096
-   id: channel
    domain: message
    optional: true

asserts:
- ${ isinstance(link, cycloeq.Link) }
- ${ 1 <= sps <= 16 }
- ${ order is None or 0 <= precursors <= order <= 2047 }
- ${ link.method(eval(method)) }
- ${ 1 <= antennas <= 16 }
- ${ window >= 0 }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.channel_estimator(${link}, ${sps}, window=${window}, refine=${refine},
            method=${method}, order=${order}, precursors=${precursors}, antennas=${antennas})

documentation: |-
    A Channel Solver behind the statistic block that its method needs. It gives an Equalizer \
    Designer one estimate a window.

    The signal must be aligned: a whole number of samples a symbol, no carrier or clock offset, \
    and sample 0 at phase 0 of the link's period. For any other signal, use the Cycloeq \
    Receiver.

    Window: the symbols behind each estimate, rounded up to a whole number of the link's \
    periods; 0 is the whole stream.

    Refine: re-estimate from decisions on the first 4096 symbols of each window.

    The Channel Solver explains the other settings.

file_format: 1
