id: cycloeq_training_capture
label: Training Capture
category: '[cycloeq]'
flags: [python]

parameters:
-   id: period
    label: Frame (samples)
    dtype: int
    default: '2048'
-   id: length
    label: Length (samples)
    dtype: int
    default: '273'
-   id: window
    label: Window (samples)
    dtype: int
    default: '32768'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: precursors
    label: Precursors
    dtype: int
    default: '0'
    hide: part
-   id: first
    label: First Frame (sample)
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   label: statistic
    domain: stream
    dtype: byte
    vlen: 4096

asserts:
- ${ period >= 1 }
- ${ 0 <= precursors < length }
- ${ first >= 0 }
- ${ window >= 0 }
- ${ 1 <= antennas <= 16 }

templates:
    imports: from gnuradio import cycloeq
    make: |-
        cycloeq.training_capture(${period}, ${length}, ${window}, ${antennas}, ${precursors},
            ${first})

documentation: |-
    Cuts out the samples that each frame's training reaches, and gives a Channel Solver one \
    record a window, holding the captures that end in it.

    Length: (training symbols - 1) * samples a symbol + order + 1.

    Precursors: how many samples before its frame each capture starts.

    Window: the samples behind each record; 0 is the whole stream. Phases count from the \
    stream's first sample.

file_format: 1
