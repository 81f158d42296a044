"""Drawing. These modules load matplotlib, so a result imports them only when it is asked to plot."""
