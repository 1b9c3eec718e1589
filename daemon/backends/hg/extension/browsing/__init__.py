# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads history for ../../browse, where the calls are declared.

A process that is given the task `browse` does nothing else from then on. It keeps
repositories open between calls, and never writes to one.
"""
