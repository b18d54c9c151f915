"""Private. The public functions and their options. They read arguments, and call the layers below."""
