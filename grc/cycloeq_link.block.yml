id: cycloeq_link
label: Cycloeq Link
category: '[cycloeq]'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: enum
    default: fractional
    options: [fractional, periodic, repetition, superimposed, training]
    option_labels: [Fractional (blind), Periodic gain, Repetition, Superimposed training,
        Periodic training]
-   id: constellation
    label: Constellation
    dtype: enum
    default: qpsk
    options: [bpsk, qpsk, pi4qpsk, 8psk, 16qam, 64qam, 256qam, 8psk-gray, 16qam-gray, 64qam-gray,
        16apsk, 32apsk, oqpsk, msk, gmsk, custom]
    option_labels: [BPSK, QPSK, pi/4-QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM, 8-PSK (Gray),
        16-QAM (Gray), 64-QAM (Gray), 16-APSK, 32-APSK, OQPSK, MSK, GMSK, Your own]
-   id: points
    label: Points
    dtype: raw
    default: '[-1, 1]'
    hide: ${ 'none' if constellation == 'custom' else 'all' }
-   id: bt
    label: BT
    dtype: real
    default: '0.3'
    hide: ${ 'none' if constellation == 'gmsk' else 'all' }
-   id: rolloff
    label: Rolloff
    dtype: real
    default: '0.35'
    hide: ${ 'all' if constellation in ('msk', 'gmsk') else 'none' }
-   id: delay_spread
    label: Delay Spread (symbols)
    dtype: real
    default: '4'
-   id: sequence
    label: Sequence
    dtype: raw
    default: None
    hide: ${ 'all' if scheme in ('fractional', 'repetition') else 'part' }
-   id: period
    label: Period (symbols)
    dtype: raw
    default: None
    hide: ${ 'all' if scheme == 'fractional' else 'part' if period is None else 'none' }
-   id: data_dependent
    label: Data-Dependent Periods
    dtype: int
    default: '0'
    hide: ${ 'part' if scheme == 'superimposed' else 'all' }
-   id: burst
    label: Burst (symbols)
    dtype: int
    default: '0'
    hide: ${ ('none' if burst else 'part') if scheme in ('superimposed', 'training') else 'all' }
-   id: scrambler
    label: Scrambler
    dtype: raw
    default: None
    hide: part
-   id: code
    label: Code (octal)
    dtype: string
    default: ''
    hide: ${ 'none' if code else 'part' }
-   id: interleaver
    label: Interleaver
    dtype: raw
    default: None
    hide: ${ 'part' if code else 'all' }

value: >-
    ${ cycloeq.Link(str(scheme), str(constellation), rolloff, delay_spread,
    None if scheme in ('fractional', 'repetition') else sequence,
    None if scheme == 'fractional' else period,
    data_dependent if scheme == 'superimposed' else 0,
    points if constellation == 'custom' else None, bt, scrambler,
    burst if scheme in ('superimposed', 'training') else 0,
    code, interleaver if code else None) }

asserts:
- ${ 0 <= rolloff <= 1 }
- ${ 0 <= delay_spread <= 256 }

templates:
    imports: from gnuradio import cycloeq
    var_make: |-
        self.${id} = ${id} = cycloeq.Link('${scheme}', '${constellation}', ${rolloff}, ${delay_spread},
            ${'None' if scheme in ('fractional', 'repetition') else sequence},
            ${'None' if scheme == 'fractional' else period},
            ${data_dependent if scheme == 'superimposed' else 0},
            ${points if constellation == 'custom' else 'None'}, ${bt}, ${scrambler},
            ${burst if scheme in ('superimposed', 'training') else 0},
            ${code}, ${interleaver} if ${code} else None)

documentation: |-
    Describes a link once, for its transmitter and its receiver. Give this block the ID "link", \
    which the other blocks ask for by default.

    Scheme: what the transmitter does to help. Fractional does nothing and suits any existing \
    signal. Periodic gain multiplies the symbols by a sequence, repetition sends each block \
    twice, superimposed adds a weak sequence, and training starts each frame with known symbols.

    Points: a list of 2 to 1024, or the ID of a Constellation Object. A point's index is its label.

    BT: the bandwidth-time product of GMSK's filter.

    Rolloff: the excess bandwidth of the root-raised-cosine pulse.

    Delay Spread: a bound on the last echo, pulse tails not counted.

    Sequence: one period of the gain, hidden or training sequence at its sent amplitude, data \
    having unit power. None is the scheme's own design. In training, float('nan') marks a data slot.

    Period: the frame for training, twice the block for repetition, else the sequence's length. \
    None is the scheme's default.

    Data-Dependent Periods: the data's own cyclic mean over this many periods is removed before \
    sending, which sharpens the estimate. 0 turns that off.

    Burst: the symbols in each burst, or 0 for an endless signal.

    Scrambler: a factor on the data in each slot of the frame.

    Code: a convolutional code's polynomials, such as 133,171. Interleaver: sent bit i of a \
    code block is coded bit interleaver[i]. None makes a block one frame, in order.

    For a link that ships, or one in a file, put cycloeq.load_link("stanag-4285") in a Variable \
    block in place of this one.

    A link is fixed once the flowgraph starts.

file_format: 1
