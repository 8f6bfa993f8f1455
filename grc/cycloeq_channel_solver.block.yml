id: cycloeq_channel_solver
label: Channel Solver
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
-   label: statistic
    domain: stream
    dtype: byte
    vlen: 4096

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

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.channel_solver(${link}, ${sps}, method=${method}, order=${order},
            precursors=${precursors}, antennas=${antennas})

documentation: |-
    Turns each record of a statistic block into a channel estimate for an Equalizer Designer, \
    and also sends it as a message. If it gets the wrong statistic, its log names the block and \
    settings that it needs. When it cannot solve, it logs why and the filter keeps its taps.

    Method: fractional links take matching, subspace, cross-relation, linear cyclic or nonzero \
    cycles; periodic ones decoupled or nonzero cycles; repetition nonzero cycles; superimposed \
    first-order; and training BLUE, least squares or correlation.

    Order: L asks for L + 1 taps. None covers the link's delay spread and 3 symbols of the \
    pulse's tail on each side.

    Precursors: how many of the taps come before lag 0.

file_format: 1
