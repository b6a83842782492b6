"""Users' tables as they save them. Start from `options.ReadOptions` and the functions of `files`."""
