id: cycloeq_status_display
label: Cycloeq Status Display
category: '[cycloeq]'
flags: [python, need_qt_gui]

parameters:
-   id: label
    label: Label
    dtype: string
    default: ''
    hide: ${ 'none' if label else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: status
    domain: message

asserts:
- ${ len(label) <= 80 }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.status_display(${label})
        ${gui_hint() % f'self.{id}.widget'}

documentation: |-
    Shows whether a receiver is locked, with its SINR and its carrier and clock offsets. A \
    second line has the Doppler and delay spreads, the latency, and what started the lock. The \
    carrier offset and the Doppler spread are shares of the symbol rate.

    It also counts bursts, says when a live receiver is behind, and names the constellation of a \
    signal that is not the link's. For the ATSC Receiver it shows the MER and the packet counts.

    status: connect the status port of any of the receivers.

file_format: 1
