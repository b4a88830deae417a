default:
    @echo hi
