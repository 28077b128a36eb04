def peak(run):
    return abs(run.samples).max()
