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
    Shows whether a receiver is locked, with its SINR and its carrier and clock offsets. The \
    carrier offset is a share of the symbol rate. For the ATSC Receiver it shows the MER and the \
    packet counts.

    status: connect the status port of either receiver.

file_format: 1
