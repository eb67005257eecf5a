"""One intensity made of components, which `auto` puts together:

    rate = frailty * factors(device, date) * sum of the parts' hazards + sum of surges after repairs and PMs

Start at `component.py`. Each file in `components/` defines one term.
"""
