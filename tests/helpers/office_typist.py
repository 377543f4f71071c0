"""Types demands into workbooks in LibreOffice Calc. Run by a Python that has its `uno` module.

Arguments: the soffice command and a folder for its profile. Each line in is [workbook, demands];
each line out has, for each demand, the cost as shown and the values of the first sheet's columns A
and B. A demand of null leaves the cell as it is.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    for _ in range(1200):
        try:
            context = resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
            return context.ServiceManager.createInstance("com.sun.star.frame.Desktop")
        except NoConnectException:
            time.sleep(0.1)
    sys.exit("LibreOffice did not start.")


def type_demands(desktop, path, demands):
    hidden = [PropertyValue(Name="Hidden", Value=True)]
    book = desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, hidden)
    sheet = book.Sheets.getByIndex(0)
    field, cost, used = map(sheet.getCellRangeByName, ("B4", "B8", "A1:B40"))
    seen = []
    for demand in demands:
        if demand is not None:
            field.setFormula(str(demand))
        seen.append({"cost": cost.String, "cells": used.getDataArray()})
    book.close(True)
    return seen


def main(office, profile):
    pipe = f"pipe,name=solvermap{os.getpid()};urp;"
    options = [f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", f"--accept={pipe}"]
    with subprocess.Popen([office, *options], stdout=subprocess.DEVNULL):
        desktop = connect(pipe)
        try:
            for line in sys.stdin:
                print(json.dumps(type_demands(desktop, *json.loads(line))), flush=True)
        finally:
            desktop.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
