; The Windows installer. It writes to the user's own folders and registry only, so it needs no administrator.
; windows.py compiles it, and defines the names that are not defined here.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

!define NAME "Reprnum"
!define UNINSTALLER "uninstall.exe"
!define CLASSES "Software\Classes"
!define FILE_TYPE "Reprnum.Project"
!define APPLICATION "${CLASSES}\Applications\${PROGRAM}"
!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\${NAME}"
!define OPEN '"$INSTDIR\${PROGRAM}" "%1"'
!define OLDEST_BUILD 17763 ; of Windows, that Qt runs on
!define FAILED 2 ; the exit status

Name "${NAME}"
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${LISTING}" "InstallLocation"
BrandingText "${NAME} ${VERSION}"
AllowSkipFiles off

VIProductVersion "${VERSION}.0"
VIAddVersionKey "ProductName" "${NAME}"
VIAddVersionKey "ProductVersion" "${VERSION}"
VIAddVersionKey "FileDescription" "${NAME} installer"
VIAddVersionKey "FileVersion" "${VERSION}"
VIAddVersionKey "CompanyName" "${AUTHORS}"
VIAddVersionKey "LegalCopyright" "Copyright ${AUTHORS}. MIT licence."

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEFINISHPAGE_BITMAP "${PANEL}"
!define MUI_FINISHPAGE_TITLE "${NAME} is installed"
!define MUI_FINISHPAGE_TEXT "You will find it in the Start menu. Its first page leads to examples and a tutorial."
!define MUI_FINISHPAGE_RUN "$INSTDIR\${PROGRAM}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

!macro GiveUp REASON
    SetErrorLevel ${FAILED}
    Abort "${REASON}"
!macroend

; Windows lets nobody write to a program that is running.
!macro AwaitClosed FILE
    ${DoWhile} ${FileExists} "$INSTDIR\${FILE}"
        ClearErrors
        FileOpen $0 "$INSTDIR\${FILE}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Close ${NAME} first." /SD IDCANCEL IDRETRY`
            !insertmacro GiveUp "${NAME} is running, or its folder is read-only."
        ${EndIf}
    ${Loop}
!macroend

!macro AnnounceFileTypes
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)" ; SHCNE_ASSOCCHANGED
!macroend

Function .onInit
    ${IfNot} ${AtLeastBuild} ${OLDEST_BUILD}
        MessageBox MB_ICONSTOP "${NAME} needs Windows 10, version 1809, or later." /SD IDOK
        !insertmacro GiveUp ""
    ${EndIf}
FunctionEnd

Section "Install"
    !insertmacro AwaitClosed "${PROGRAM}"
    !insertmacro AwaitClosed "${COMMAND}"

    ; Only an earlier version's own uninstaller knows its files. With _?= it is waited for.
    ${If} ${FileExists} "$INSTDIR\${PROGRAM}"
    ${AndIf} ${FileExists} "$INSTDIR\${UNINSTALLER}"
        ExecWait '"$INSTDIR\${UNINSTALLER}" /S _?=$INSTDIR'
    ${EndIf}

    ClearErrors
    SetOutPath "$INSTDIR"
    File /r "${PAYLOAD}\*"
    WriteUninstaller "$INSTDIR\${UNINSTALLER}"
    ${If} ${Errors}
        !insertmacro GiveUp "$INSTDIR could not be written to."
    ${EndIf}
    CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "$INSTDIR\${PROGRAM}"

    ; Many programs use .h5, so this one joins the "Open with" list and leaves the default as it is.
    WriteRegStr HKCU "${CLASSES}\.h5\OpenWithProgids" "${FILE_TYPE}" ""
    WriteRegStr HKCU "${CLASSES}\${FILE_TYPE}" "" "${NAME} project"
    ; Despite its name, this value keeps Windows from making the program the default unasked.
    WriteRegNone HKCU "${CLASSES}\${FILE_TYPE}" "AllowSilentDefaultTakeOver"
    WriteRegStr HKCU "${CLASSES}\${FILE_TYPE}\DefaultIcon" "" "$INSTDIR\${PROGRAM},0"
    WriteRegStr HKCU "${CLASSES}\${FILE_TYPE}\shell\open\command" "" '${OPEN}'
    WriteRegStr HKCU "${APPLICATION}" "FriendlyAppName" "${NAME}"
    WriteRegStr HKCU "${APPLICATION}\SupportedTypes" ".h5" ""
    WriteRegStr HKCU "${APPLICATION}\shell\open\command" "" '${OPEN}'
    !insertmacro AnnounceFileTypes

    WriteRegStr HKCU "${LISTING}" "DisplayName" "${NAME}"
    WriteRegStr HKCU "${LISTING}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${LISTING}" "DisplayIcon" "$INSTDIR\${PROGRAM}"
    WriteRegStr HKCU "${LISTING}" "Publisher" "${AUTHORS}"
    WriteRegStr HKCU "${LISTING}" "InstallLocation" "$INSTDIR"
    WriteRegStr HKCU "${LISTING}" "UninstallString" '"$INSTDIR\${UNINSTALLER}"'
    WriteRegStr HKCU "${LISTING}" "QuietUninstallString" '"$INSTDIR\${UNINSTALLER}" /S'
    WriteRegDWORD HKCU "${LISTING}" "EstimatedSize" ${KILOBYTES}
    WriteRegDWORD HKCU "${LISTING}" "NoModify" 1
    WriteRegDWORD HKCU "${LISTING}" "NoRepair" 1
SectionEnd

Section "Uninstall"
    !insertmacro AwaitClosed "${PROGRAM}"
    !insertmacro AwaitClosed "${COMMAND}"

    !include "${REMOVALS}"
    Delete "$INSTDIR\${UNINSTALLER}"
    RMDir "$INSTDIR"

    ; The menu entry and the registry belong to the copy that was installed last.
    ReadRegStr $0 HKCU "${LISTING}" "InstallLocation"
    ${If} $0 == $INSTDIR
        Delete "$SMPROGRAMS\${NAME}.lnk"
        DeleteRegValue HKCU "${CLASSES}\.h5\OpenWithProgids" "${FILE_TYPE}"
        DeleteRegKey /ifempty HKCU "${CLASSES}\.h5\OpenWithProgids"
        DeleteRegKey /ifempty HKCU "${CLASSES}\.h5"
        DeleteRegKey HKCU "${CLASSES}\${FILE_TYPE}"
        DeleteRegKey HKCU "${APPLICATION}"
        DeleteRegKey HKCU "${LISTING}"
        !insertmacro AnnounceFileTypes
    ${EndIf}
SectionEnd
