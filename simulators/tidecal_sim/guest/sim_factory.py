"""Puts files on a new flash image before the board first starts."""

import os

import vfs
from sim_chip import chip
from sim_flash import Flash


def preload(image: str, folder: str, names: "list[str]") -> None:
    chip.stall = lambda length_us: None  # type: ignore[method-assign]
    flash = Flash(image)
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/image")
    for name in names:
        path = "/image"
        for part in name.split("/")[:-1]:
            if part not in os.listdir(path):
                os.mkdir(path + "/" + part)
            path += "/" + part
        with open(folder + "/" + name, "rb") as source, open("/image/" + name, "wb") as target:
            target.write(source.read())
    vfs.umount("/image")
