id: cycloeq_equalizer_designer
label: Equalizer Designer
category: '[cycloeq]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
-   id: length
    label: Length (symbols)
    dtype: raw
    default: None
-   id: criterion
    label: Criterion
    dtype: string
    default: mmse
    options: [mmse, zf]
    option_labels: [MMSE, Zero-forcing]
-   id: feedback
    label: Feedback Taps
    dtype: int
    default: '0'
-   id: delay
    label: Delay (symbols)
    dtype: raw
    default: None
    hide: ${ 'part' if delay is None else 'none' }

inputs:
-   label: estimate
    domain: stream
    dtype: byte
    vlen: 4096

outputs:
-   label: taps
    domain: stream
    dtype: byte
    vlen: 4096

asserts:
- ${ isinstance(link, cycloeq.Link) }
- ${ length is None or 1 <= length <= 8192 }
- ${ criterion in ('mmse', 'zf') }
- ${ 0 <= feedback <= 8192 }
- ${ delay is None or delay >= 0 }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.equalizer_designer(${link}, ${length}, criterion=${criterion},
            feedback=${feedback}, delay=${delay})
    callbacks:
    - set_length(${length})
    - set_criterion(${criterion})
    - set_feedback(${feedback})
    - set_delay(${delay})

documentation: |-
    Designs an equalizer from each channel estimate, for an Equalizer Filter. It undoes the \
    link's gains, takes out its hidden sequence or combines its repeats. An estimate that its \
    solver doubts never replaces a trusted one.

    Length: the feedforward span. None is three times the channel's, and a block more on a \
    repetition link.

    Feedback Taps: how many past decisions to use; 0 is a linear equalizer.

    Delay: counted from the channel's first tap. None is the best. It never moves the output's \
    symbols.

    All four settings can change while the flowgraph runs, and apply from the next window.

file_format: 1
