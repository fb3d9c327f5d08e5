"""The script and the page of an audit pack. The product copies them, and never imports them."""
