"""Seismic Unix's everyday filters, with its names, ``key=value`` parameters and defaults.

A filter is a `Filter` named as its command, in the module that its line below gives. It must start
quickly, so it imports NumPy and nothing heavier until its work needs more.
"""

FILTERS = {
    "suwind": ("window", "Select traces by a header key, and cut them in time."),
    "susort": ("sort", "Sort traces by header keys."),
    "surange": ("ranges", "Print the range of each header key that is in use."),
    "sugethw": ("listing", "Print header values, trace by trace."),
    "sushw": ("setting", "Set header values from the trace's position, or from a file."),
    "suchw": ("setting", "Compute header values from other header values."),
    "sustrip": ("bare", "Take the headers off traces, which leaves bare floats."),
    "supaste": ("bare", "Put the headers that sustrip saved back on bare floats."),
    "suaddhead": ("bare", "Put new headers on bare floats."),
    "suswapbytes": ("order", "Reverse the byte order of SU traces."),
    "suoldtonew": ("order", "Convert SU traces to XDR (big-endian) order."),
    "sunewtoold": ("order", "Convert SU traces to this machine's byte order."),
    "segyread": ("from_segy", "Convert SEG-Y to SU, and save its file headers."),
    "segyclean": ("from_segy", "Clear the header keys that only SU has, d1 to mark."),
    "segyhdrs": ("to_segy", "Make the two header files that segywrite needs."),
    "segywrite": ("to_segy", "Convert SU to SEG-Y."),
}
"""The module and the summary of each command."""
